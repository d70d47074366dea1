"""A formula as an equation that Word can edit."""

from collections.abc import Iterator

from engine.report import symbols
from engine.report.formula import (
    Accented,
    Fenced,
    Fraction,
    Node,
    Root,
    Row,
    Scripted,
    Space,
    Symbol,
    Word,
)
from engine.report.pages.panels import text_points
from engine.report.word.markup import field, paragraph, run, text, twips

_SPACES = {"\u2003": 1.0, "\u2004": 1 / 3, "\u2009": 1 / 6}
_NUMBER_POINTS = 24
_CLOSING = {"(": ")", "[": "]", "|": "|"}
_ENDS_A_SUM = "+−=,.≤≥<>"
_LITERAL = "[]()|{}*"
"""Left unpaired, these are syntax to LibreOffice, which then draws an error mark."""


def equation(row: Row) -> str:
    return f"<m:oMath>{_row(row)}</m:oMath>"


def numbered_equation(number: int, row: Row) -> str:
    """In a table without rules, since Word sets an equation inline if its line holds any text."""
    margin = twips(_NUMBER_POINTS)
    widths = margin, twips(text_points()) - 2 * margin, margin
    label = run("(") + field(r"SEQ Equation \* ARABIC", number) + run(")")
    contents = (
        paragraph("", "Equation"),
        paragraph(f"<m:oMathPara>{equation(row)}</m:oMathPara>", "Equation"),
        paragraph(label, "Equation", '<w:jc w:val="right"/>'),
    )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    cells = "".join(
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/><w:vAlign w:val="center"/></w:tcPr>'
        f"{content}</w:tc>"
        for width, content in zip(widths, contents, strict=True)
    )
    sides = "".join(f'<w:{side} w:w="0" w:type="dxa"/>' for side in ("left", "right"))
    return (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{sides}</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
        f"<w:tr><w:trPr><w:cantSplit/></w:trPr>{cells}</w:tr></w:tbl>"
    )


def _row(row: Row) -> str:
    return "".join(_nodes(row))


def _nodes(row: Row) -> Iterator[str]:
    nodes = _joined_digits(_paired(row))
    while nodes:
        node = nodes.pop(0)
        if operator := _large_operator(node):
            ends = (
                i
                for i, n in enumerate(nodes)
                if isinstance(n, Symbol) and n.character in _ENDS_A_SUM
            )
            end = next(ends, len(nodes))
            yield _large(operator, tuple(nodes[:end]))
            del nodes[:end]
        else:
            yield _node(node)


def _paired(row: Row) -> list[Node]:
    """Brackets that match become one object, as they do when they are typed in Word."""
    nodes: list[Node] = []
    opened: list[tuple[int, str]] = []
    for node in row:
        base = node.base[0] if isinstance(node, Scripted) and len(node.base) == 1 else node
        character = base.character if isinstance(base, Symbol) else ""
        if opened and character == _CLOSING[opened[-1][1]]:
            start, opening = opened.pop()
            fenced = Fenced(opening, tuple(nodes[start + 1 :]), character)
            nodes[start:] = [
                Scripted((fenced,), node.below, node.above)
                if isinstance(node, Scripted)
                else fenced
            ]
            continue
        if character in _CLOSING and base is node:
            opened.append((len(nodes), character))
        nodes.append(node)
    return nodes


def _joined_digits(nodes: list[Node]) -> list[Node]:
    """So that 0.25 is one number, and is spaced as one."""
    joined: list[Node] = []
    for node in nodes:
        match joined[-1:], node:
            case [Symbol(number)], Symbol(digit) if number[0].isdigit() and digit in "0123456789.":
                joined[-1] = Symbol(number + digit)
            case _:
                joined.append(node)
    return joined


def _large_operator(node: Node) -> Scripted | None:
    scripted = node if isinstance(node, Scripted) else Scripted((node,))
    match scripted.base:
        case [Symbol(character)] if character in symbols.LARGE:
            return scripted
    return None


def _large(operator: Scripted, body: Row) -> str:
    (sign,) = operator.base
    assert isinstance(sign, Symbol)
    limits = {"sub": operator.below, "sup": operator.above}
    hidden = "".join(f'<m:{name}Hide m:val="1"/>' for name, row in limits.items() if not row)
    properties = f'<m:chr m:val="{sign.character}"/><m:limLoc m:val="subSup"/>{hidden}'
    return _object("nary", properties, **limits, e=body)


def _node(node: Node) -> str:
    match node:
        case Symbol(character):
            return _run(character, "<m:nor/>" if character in _LITERAL else "")
        case Word(words, is_function):
            return _run(words + ("\u2009" if is_function else "") or "\u200b", "<m:nor/>")
        case Space(ems):
            space, width = next((s, w) for s, w in _SPACES.items() if w <= ems + 1e-9)
            return _run(space * round(ems / width), "<m:nor/>")
        case Scripted(base, below, above):
            scripts = {name: row for name, row in (("sub", below), ("sup", above)) if row}
            return _object("s" + "".join(map(str.capitalize, scripts)), e=base, **scripts)
        case Fraction(numerator, denominator):
            return _object("f", num=numerator, den=denominator)
        case Root(body):
            return _object("rad", '<m:degHide m:val="1"/>', deg=(), e=body)
        case Accented(mark, body):
            return _object(
                "acc", f'<m:chr m:val="{mark.replace(chr(0x304), chr(0x305))}"/>', e=body
            )
        case Fenced(opening, body, closing):
            return _object(
                "d", f'<m:begChr m:val="{opening}"/><m:endChr m:val="{closing}"/>', e=body
            )


def _object(tag: str, properties: str = "", /, **parts: Row) -> str:
    contents = "".join(f"<m:{name}>{_row(row)}</m:{name}>" for name, row in parts.items())
    return f"<m:{tag}><m:{tag}Pr>{properties}</m:{tag}Pr>{contents}</m:{tag}>"


def _run(characters: str, properties: str) -> str:
    face = (
        ""
        if properties
        else '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'
    )
    words = f'<m:t xml:space="preserve">{text(characters)}</m:t>'
    return f"<m:r><m:rPr>{properties}</m:rPr>{face}{words}</m:r>"
