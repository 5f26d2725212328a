"""Notebook outputs that carry a record, for `verify` and `grade` to collect from a run."""

from typing import Any

from IPython.display import display


def publish(data: dict[str, Any], *records: dict[str, Any]) -> None:
    display(data, raw=True, metadata={"adrc_kit": list(records)} if records else {})


def publish_text(markdown: str, plain: str, *records: dict[str, Any]) -> None:
    publish({"text/markdown": markdown, "text/plain": plain}, *records)


def escaped(text: str) -> str:
    """Keep Markdown from reading plain text as emphasis, HTML, mathematics or a table."""
    return "".join("\\" + c if c in "\\_*|`[]" else "&lt;" if c == "<" else c for c in text)
