"""Rows of cells from the XML and JSON replies of web services. Each item becomes a row."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from xml.etree import ElementTree

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.messages import quoted
from afluente.data.io.sheets import rows_of
from afluente.data.io.text import NoSeriesError, Rows


def is_reply(text: str) -> bool:
    return bool(re.match(r"\s*(<[?!]|<[\w:]+[\s>]|\{\s*[\"}]|\[\s*[{\]])", text))


def rows(text: str) -> Rows:
    """The field names are row 0 and the items count from 1."""
    items = _xml_items(text) if text.lstrip().startswith("<") else _json_items(text)
    fields = list(dict.fromkeys(chain.from_iterable(items)))
    limits.check_cells(len(fields) * len(items))
    table = rows_of(chain([fields], ([item.get(name) for name in fields] for item in items)), 0)
    table.delimiter = ","  # services write a decimal point, as files split by commas do
    return table


def _xml_items(text: str) -> Sequence[Mapping[str, object]]:
    if re.match(r"\s*<(!doctype )?html", text, re.I):
        raise NoSeriesError("this is a web page, not data. The download may have failed.")
    if "<!DOCTYPE" in text:
        raise InputError("XML with a DOCTYPE is not accepted; ANA's replies have none.")
    blank = text[: len(text) - len(text.lstrip())]
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        line, cause = error.position[0] + blank.count("\n"), str(error).rpartition(": line")[0]
        raise InputError(f"line {line}: the XML is damaged or cut short ({cause}).") from error
    records = [
        element
        for element in root.iter()
        if len(element) > 1 and any(field.text and field.text.strip() for field in element)
        if not any(map(len, element))
    ]
    # The items are the commonest element that holds nothing but fields.
    tags = [tag for tag, _ in Counter(map(_tag, records)).most_common(1)]
    items = [
        {_tag(field): field.text for field in element}
        for element in records
        if _tag(element) in tags
    ]
    if not items:
        said = next((element.text for element in root.iter() if _tag(element) == "Error"), None)
        raise _empty(said)
    return items


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def _json_items(text: str) -> Sequence[Mapping[str, object]]:
    try:
        reply = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"column {error.colno}: the JSON is damaged or cut short ({error.msg})"
        raise InputError(f"line {error.lineno}, {cause}.") from error
    except (RecursionError, ValueError) as error:
        raise InputError("the JSON is nested too deep, or holds an endless number.") from error
    items = reply.get("items") if isinstance(reply, dict) else reply
    if not (items and isinstance(items, list) and all(isinstance(item, dict) for item in items)):
        raise _empty(reply.get("message") if isinstance(reply, dict) else None)
    return items


def _empty(said: object) -> NoSeriesError:
    return NoSeriesError("the reply holds no series" + (f": {quoted(str(said))}." if said else "."))
