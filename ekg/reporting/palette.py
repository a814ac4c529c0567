"""The colours that the page and the still picture share."""

INK = "#1c2733"
MUTED = "#5f6c7b"
RULE = "#dbe1e8"
STRIPE = "#f6f8fa"
PACES = ("#4f7cac", "#e59a1c", "#d1342f")  # by Pace
STOP = "#d1342f"
HOLD = "#b3540a"
WINDOW = "#8a63d2"
WASH = "#d5c6f3"  # for many windows: however they pile up, the lines on them still show
TRUTH = "#0c9a63"
LOAD = "#2b5c8f"
