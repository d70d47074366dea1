"""The mathematical characters that a report can set, each with its name in TeX."""

import re
import unicodedata


def _paired(characters: str, names: str) -> dict[str, str]:
    return dict(zip(characters, names.split(), strict=True))


LETTERS = {
    **_paired("αβγδεϵζηθ", "alpha beta gamma delta varepsilon epsilon zeta eta theta"),
    **_paired("ικλμνξπρσ", "iota kappa lambda mu nu xi pi rho sigma"),
    **_paired("τυφϕχψωℓ", "tau upsilon varphi phi chi psi omega ell"),
    **_paired("ΓΔΘΛΞΠΣΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"),
}
OPERATORS = {
    **_paired("≤≥≠≈∼≡∝∈∉→←∣", "le ge ne approx sim equiv propto in notin to leftarrow mid"),
    **_paired("×·±∓÷∘∪∩", "times cdot pm mp div circ cup cap"),
}
SIGNS = {
    **_paired("∞∂∇…⋯′⊤", "infty partial nabla ldots cdots prime top"),
    **_paired("⌊⌋⌈⌉⟨⟩‖", "lfloor rfloor lceil rceil langle rangle Vert"),
}
LARGE = _paired("∑∏∫", "sum prod int")
ACCENTS = _paired("\u0302\u0303\u0304\u0307", "hat tilde bar dot")

NAMES = LETTERS | OPERATORS | SIGNS | LARGE
CHARACTERS = {name: character for character, name in NAMES.items()} | {
    "leq": "≤",
    "geq": "≥",
    "neq": "≠",
    "dots": "…",
    "rightarrow": "→",
    "ast": "*",
    "|": "‖",
    **{character: character for character in "{}%"},
}

_GREEK = {name: letter for letter, name in LETTERS.items()}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def parameter_in_print(name: str) -> str:
    """As in κ₁ for kappa_1, and "jump mean" for jump_mean."""
    name = re.sub(r"_?(\d+)", lambda digits: digits[1].translate(_LOWERED), name)
    return re.sub("[A-Za-z]+", lambda word: _GREEK.get(word[0], word[0]), name).replace("_", " ")


def slug(text: str) -> str:
    """A name that any file system and TeX take as it is. It may be empty."""
    plain = "".join(LETTERS.get(each, each) for each in unicodedata.normalize("NFKD", text).lower())
    return "-".join(re.findall("[a-z0-9]+", plain))[:60]
