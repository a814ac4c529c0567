"""A style sheet for Neo4j Browser. Its reader knows no comments, and the later rule wins."""

from ekg.graph.bloom.look import CATEGORIES, GREY, Category, Edge

Rule = dict[str, str]

_INK = "#1C2530"
_NODE = {
    "diameter": "50px",
    "color": GREY,
    "border-color": _INK,
    "border-width": "1px",
    "text-color-internal": _INK,
    "font-size": "10px",
}
_RELATIONSHIP = {
    "color": GREY,
    "shaft-width": "1px",
    "font-size": "8px",
    "padding": "3px",
    "text-color-external": _INK,
    "text-color-internal": "#FFFFFF",
    "caption": "'<type>'",
}


def grass(edges: list[Edge]) -> str:
    """The text of a style sheet for Neo4j Browser, with these relationship types."""
    rules = {
        "node": _NODE,
        "relationship": _RELATIONSHIP,
        **{f"node.{each.label}": _node(each) for each in reversed(CATEGORIES)},
        **{f"relationship.{each.type}": _relationship(each) for each in edges},
    }
    return "\n".join(_block(selector, rule) for selector, rule in rules.items())


def _node(category: Category) -> Rule:
    caption = " ".join(f"{{{key}}}" for key in category.caption)
    is_dark = sum(bytes.fromhex(category.colour[1:])) < 3 * 128
    return {
        "color": category.colour,
        "diameter": f"{round(30 + 30 * category.size)}px",
        "text-color-internal": "#FFFFFF" if is_dark else _INK,
        "caption": f"'{caption}'",
    }


def _relationship(edge: Edge) -> Rule:
    caption = "'{ID}'" if "ID" in edge.properties else "'<type>'"
    return {"color": edge.colour, "shaft-width": f"{edge.width}px", "caption": caption}


def _block(selector: str, rule: Rule) -> str:
    return f"{selector} {{\n" + "".join(f"  {key}: {rule[key]};\n" for key in rule) + "}\n"
