"""The search for one run that replays."""
