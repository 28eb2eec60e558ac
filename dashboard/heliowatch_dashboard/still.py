"""Plain HTML as one Dash component. Dash spends milliseconds on each of its components, and a table has hundreds."""

from typing import Any

from dash import html
from dash.development.base_component import Component


class Still(Component):
    """`assets/widgets.js` draws it. `tree` is text, or [tag, attributes, children]."""

    _namespace, _type = "heliowatch_widgets", "Still"

    def __init__(self, tree: Any) -> None:
        self._prop_names = self.available_properties = ["tree"]
        self._valid_wildcard_attributes = self.available_wildcard_properties = list[str]()
        super().__init__(tree=tree)  # type: ignore[no-untyped-call]


class _NotPlainError(Exception):
    pass


def still(component: Component) -> Component:
    """The same on the screen. It is left as it is if a callback could need a part of it."""
    try:
        return Still(_tree(component))
    except _NotPlainError:
        return component


def _tree(node: Any) -> Any:
    if node is None or isinstance(node, str | int | float):
        return node
    if not isinstance(node, Component):
        raise _NotPlainError
    described = node.to_plotly_json()
    if getattr(html, described["type"], None) is not type(node) or "id" in described["props"]:
        raise _NotPlainError
    attributes = {name: value for name, value in described["props"].items() if value not in (None, "")}
    children = attributes.pop("children", [])
    listed = children if isinstance(children, list | tuple) else [children]
    return [described["type"].lower(), attributes, [_tree(child) for child in listed]]
