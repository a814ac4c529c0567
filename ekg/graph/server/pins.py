"""The exact jars that make up Neo4j, as listed in jars.txt."""

import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path


@dataclass(frozen=True)
class Jar:
    """One of Neo4j's program files: where Maven has it, and its checksum."""

    sha256: str
    group: str
    artifact: str
    version: str
    classifier: str = ""

    @property
    def name(self) -> str:
        """Its file name."""
        return "-".join(filter(None, [self.artifact, self.version, self.classifier])) + ".jar"

    def matches(self, path: Path) -> bool:
        """Whether this file is there and has the jar's checksum."""
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256


@cache
def pinned_jars() -> tuple[Jar, ...]:
    """All the jars that the server needs, as jars.txt lists them."""
    lines = files(__package__).joinpath("jars.txt").read_text(encoding="utf-8").splitlines()
    pins = (line.split() for line in lines if not line.startswith("#"))
    return tuple(Jar(sha256, *coordinate.split(":")) for sha256, coordinate in pins)


def neo4j_version() -> str:
    """The version of the local server, such as 5.26.30."""
    return next(jar.version for jar in pinned_jars() if jar.artifact == "neo4j")
