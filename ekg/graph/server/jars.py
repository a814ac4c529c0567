"""The cache of Neo4j's jars, which all homes share. Only a jar with the pinned hash gets in."""

import logging
import os
import shutil
from pathlib import Path

import platformdirs

from ekg.errors import DatabaseError
from ekg.graph.server.download import DownloadError, downloaders
from ekg.graph.server.lock import locked
from ekg.graph.server.pins import Jar, neo4j_version, pinned_jars

log = logging.getLogger(__name__)


def jar_folder() -> Path:
    """Where the jars of the pinned version are kept, in EKG_CACHE."""
    cache = os.environ.get("EKG_CACHE") or platformdirs.user_cache_dir("ekg", appauthor=False)
    return Path(cache).expanduser().resolve() / f"neo4j-{neo4j_version()}"


def ensure_jars() -> Path:
    """The folder with all jars, after fetching those that are missing or damaged."""
    folder = jar_folder()
    if _missing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder / "lock", doing="fetching Neo4j"):
            _complete(folder)
    return folder


def _missing(folder: Path) -> list[Jar]:
    return [jar for jar in pinned_jars() if not jar.matches(folder / jar.name)]


def _complete(folder: Path) -> None:
    if not _missing(folder):  # The command that held the lock has done it.
        return
    log.info("Fetching Neo4j Community %s (about 120 MB, once) into %s", neo4j_version(), folder)
    staging = folder / "staging"
    causes = []
    for download in downloaders():
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir(exist_ok=True)
        try:
            for jar, path in download(_missing(folder), staging):
                _admit(jar, path, folder)
            return
        except DownloadError as error:
            causes.append(str(error))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    raise DatabaseError(
        f"cannot fetch Neo4j: {'; '.join(causes)}\n"
        "Run the command again later; what has arrived is kept. Or set EKG_MAVEN_URL to a Maven "
        "mirror, such as your company's Nexus or Artifactory.\n"
        "Or do without: `ekg repair --no-db` needs no database, and NEO4J_URI names a Neo4j "
        "of your own."
    )


def _admit(jar: Jar, path: Path, folder: Path) -> None:
    if not jar.matches(path):
        raise DownloadError(f"{jar.name} did not arrive with its pinned SHA-256")
    path.replace(folder / jar.name)
