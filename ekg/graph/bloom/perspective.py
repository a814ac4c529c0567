"""A Bloom perspective, with the fields that Bloom 2.7 exports. Later versions import those."""

import time
import uuid
from typing import Any

from ekg.graph.bloom.look import CATEGORIES, Category, Edge
from ekg.graph.bloom.phrases import PARAMETER, Phrase, phrases

Json = dict[str, Any]

_SUGGESTIONS = {"log": ("EkgLog", "ID")}


def perspective(log: str | None, edges: list[Edge]) -> Json:
    """A Bloom perspective for one log, or with None for any, as JSON values."""
    name = "ekg" if log is None else f"ekg: {log}"
    now = time.time_ns() // 1_000_000
    return {
        "version": "2.7.0",
        "name": name,
        "id": str(uuid.uuid4()),
        "createdAt": now,
        "lastEditedAt": now,
        "categories": [_category(each, n, now) for n, each in enumerate(CATEGORIES, start=1)],
        "labels": {each.label: _keys(each.label, each.properties) for each in CATEGORIES},
        "relationshipTypes": [_relationship(each) for each in edges],
        "palette": {"colors": list(dict.fromkeys(e.colour for e in edges)), "currentIndex": 0},
        "templates": [_template(each, now + n) for n, each in enumerate(phrases(log))],
        "sceneActions": [],
        "hiddenRelationshipTypes": [],
        "hiddenCategories": [],
        "hideUncategorisedData": False,
        "isAuto": False,
        "parentPerspectiveId": False,
        "metadata": {
            "pathSegments": [
                {"source": each.source, "relationshipType": each.type, "target": each.target}
                for each in edges
            ]
            + [{"source": "Hold", "relationshipType": "DELAYED", "target": "Event"}],
            "indexes": [],
            "stats": {"labels": {}, "relationshipTypes": {}},
        },
    }


def _category(category: Category, number: int, now: int) -> Json:
    return {
        "id": number,
        "name": category.name,
        "labels": [category.label],
        "properties": [
            {"name": name, "exclude": False, "dataType": kind}
            for name, kind in category.properties.items()
        ],
        "createdAt": now,
        "lastEditedAt": now,
        "color": category.colour,
        "size": category.size,
        "icon": "no-icon",
        "captionKeys": list(category.caption),
        "styleRules": [],
    }


def _relationship(edge: Edge) -> Json:
    return {
        "id": edge.type,
        "name": edge.type,
        "properties": _keys(edge.type, edge.properties),
        "color": edge.colour,
        "size": edge.width,
        "captionKeys": ["0_REL_TYPE_CAPTION_KEY"],
    }


def _keys(owner: str, properties: dict[str, str]) -> list[Json]:
    return [
        {"propertyKey": name, "type": owner, "dataType": kind} for name, kind in properties.items()
    ]


def _template(phrase: Phrase, created: int) -> Json:
    return {
        "name": phrase.description,
        "id": f"tmpl:{created}",
        "createdAt": created,
        "text": phrase.text,
        "cypher": phrase.cypher,
        "isUpdateQuery": None,
        "params": [_parameter(name) for name in PARAMETER.findall(phrase.text)],
        "hasCypherErrors": False,
    }


def _parameter(name: str) -> Json:
    label, key = _SUGGESTIONS.get(name, (None, None))
    return {
        "name": f"${name}",
        "dataType": "String",
        "collapsed": False,
        "suggestionLabel": label,
        "suggestionProp": key,
        "suggestionBoolean": False,
        "cypher": None,
    }
