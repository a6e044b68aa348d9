"""Plain text, made safe for LaTeX."""

import unicodedata

SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
    "—": "---",
    "’": "'",
}
# Each character, followed by the name of its command.
_NAMED = """≤le ≥ge ≠ne ≈approx ∂partial ∇nabla ∞infty ±pm ×times ·cdot →to ∈in ⊂subset ⊆subseteq ∑sum ∫int √surd
αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta κkappa λlambda μmu νnu ξxi πpi ρrho σsigma τtau φvarphi χchi
ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΠPi ΣSigma ΦPhi ΨPsi ΩOmega"""
SYMBOLS = {word[0]: word[1:] for word in _NAMED.split()}
SCRIPTS = {"¹": "^1", "²": "^2", "³": "^3", "₀": "_0", "₁": "_1", "₂": "_2", "−": "-"}
ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030c": "v", "\u0327": "c"}


def escaped(text: str) -> str:
    r"""The text on one line, in ASCII that plain pdflatex sets as it reads. A rare character shows as its code point.

    >>> print(escaped("50% of Ampère's u_h ≤ h² ☃"))
    50\% of Amp\`{e}re's u\_h $\le$ h$^2$ U+2603
    """
    return "".join(map(_character, " ".join(text.split())))


def _character(character: str) -> str:
    if character in SPECIAL:
        return SPECIAL[character]
    if character in SYMBOLS:
        return f"$\\{SYMBOLS[character]}$"
    if character in SCRIPTS:
        return f"${SCRIPTS[character]}$"
    if character.isascii() and character.isprintable():
        return character
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in ACCENTS:
        return f"\\{ACCENTS[accents[0]]}{{{letter}}}"
    return f"U+{ord(character):04X}"
