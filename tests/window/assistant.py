"""A stand-in for a screen reader. It runs with the system's Python, which has Debian's pyatspi.

assistant.py read | press NAME | write NAME TEXT | listen
"""

import sys
from collections.abc import Iterator
from typing import Any

import pyatspi  # type: ignore[import-not-found]


def walk(node: Any) -> Iterator[Any]:
    yield node
    for child in node:
        if child is not None:
            yield from walk(child)


def describe(node: Any) -> str:
    interfaces = node.get_interfaces()
    text = node.queryText().getText(0, -1) if "EditableText" in interfaces else ""
    focus = " (focused)" if node.getState().contains(pyatspi.STATE_FOCUSED) else ""
    return f"{node.getRoleName()}: {node.name}{focus} {text}".strip()


def named(name: str, interface: str) -> Any:
    nodes = walk(pyatspi.Registry.getDesktop(0))
    return next(node for node in nodes if node.name == name and interface in node.get_interfaces())


def main() -> None:
    match sys.argv[1:]:
        case ["read"]:
            print("\n".join(map(describe, walk(pyatspi.Registry.getDesktop(0)))))
        case ["press", name]:
            named(name, "Action").queryAction().doAction(0)
        case ["write", name, text]:
            named(name, "EditableText").queryEditableText().setTextContents(text)
        case ["listen"]:
            pyatspi.Registry.registerEventListener(
                lambda event: print(event.any_data, flush=True), "object:announcement"
            )
            print("listening", flush=True)
            pyatspi.Registry.start()
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
