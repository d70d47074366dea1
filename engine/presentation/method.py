"""How a model, an analysis or a group of settings describes itself in a report's method section."""

import re
from dataclasses import dataclass

import msgspec

from engine.presentation.prose import listed


class Reference(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    authors: str
    """As in "Black, F.; Scholes, M.". If they are not known, the title stands in."""
    year: int = 0
    """Zero for a work that bears no date."""
    title: str = ""
    journal: str = ""
    """Or the book that it is part of. Without one, the work stands alone, as a thesis does."""
    detail: str = ""
    """As in "81(3), 637–654", or a publisher."""

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.authors.split(";")]

    @property
    def cited(self) -> str:
        """As a sentence cites it: "Black and Scholes (1973)"."""
        surnames = [name.partition(",")[0] for name in self.names]
        who = listed(surnames) if len(surnames) <= 3 else f"{surnames[0]} et al."
        return f"{who or f'“{self.title}”'} ({self.year or 'n.d.'})"

    @property
    def parts(self) -> tuple[str, str, str]:
        """The entry in a list of references, of which the middle part is set in italics."""
        if not self.authors:
            source = ", ".join(filter(None, (self.journal, self.detail)))
            return "", self.title, f" ({self.year or 'n.d.'})." + (f" {source}." if source else "")
        opening = f"{listed(self.names)} ({self.year or 'n.d.'}). "
        if not self.journal:
            return opening, self.title, f". {self.detail}." if self.detail else "."
        title = self.title if self.title.endswith(("?", "!")) else f"{self.title}."
        return f"{opening}{title} ", self.journal, f", {self.detail}." if self.detail else "."

    @property
    def in_full(self) -> str:
        return "".join(self.parts)


@dataclass(frozen=True)
class Method:
    """Paragraphs of prose, and the works that they cite.

    A formula stands between dollar signs in TeX's notation, and Greek letters may be typed as they
    are. A paragraph between double dollar signs is a numbered equation.
    """

    paragraphs: tuple[str, ...] = ()
    references: tuple[Reference, ...] = ()

    @classmethod
    def of(cls, *parts: "str | Reference | Method") -> "Method":
        """Each string is a paragraph, and an empty one is left out."""
        paragraphs: list[str] = []
        references: list[Reference] = []
        for part in parts:
            if isinstance(part, Method):
                paragraphs += part.paragraphs
                references += part.references
            elif isinstance(part, Reference):
                references.append(part)
            elif part.strip():
                paragraphs.append(" ".join(part.split()))
        return cls(tuple(paragraphs), tuple(dict.fromkeys(references)))


def literal(text: str) -> str:
    """A user's words, fit to stand in a paragraph: no dollar sign among them starts a formula."""
    return re.sub(r"[$\\]", r"\\\g<0>", text)


def pieces(paragraph: str) -> list[str]:
    """Prose and formulas in turn, beginning with prose."""
    found = [""]
    for escaped, formula, plain in re.findall(r"\\([$\\])|\$([^$]+)\$|(.)", paragraph, re.DOTALL):
        if formula:
            found += [formula, ""]
        else:
            found[-1] += escaped or plain
    return found
