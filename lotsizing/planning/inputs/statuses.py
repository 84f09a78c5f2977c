"""What the word in a status column says of its row."""

from __future__ import annotations

import re

from lotsizing.files.cells import folded

_DENIED = re.compile(r"(?:not?|non|un) ?(?:void|cancel|refund|return|block|restrict)\w*")
_WORDS = {  # the first that matches holds
    "partly": r"partial(?:ly)? (?:refund|return|void)\w*",
    "void": r"void(?:ed)?|cancell?(?:ed|ation)?|deleted|failed|declined|storniert|annulée?|anulad[oa]|geannuleerd",
    "refunded": r"refunded|returned|erstattet|remboursée?|devuelto",  # a sale that was undone
    "refund": r"refund|return|credit note|reversal|storno|retoure?|rückgabe|erstattung|remboursement|devolución",
    "held": r"blocked|gesperrt|quarantined?|(?:on )?hold|damaged|recalled|rejected|expired|scrap(?:ped)?|spoil\w+"
    r"|waste[d]?|wastage|discarded|written off|discontinued|delisted|inactive|disabled|archived",
    "coming": r"on order|ordered|in transit|incoming",
    "good": r"payment|sales?|sold|paid|partially paid|complete[d]?|closed|ok|done|approved|authori[sz]ed|pending"
    r"|settled|success\w*|fulfilled|delivered|shipped|posted|submitted|confirmed|normal|valid|active|available"
    r"|released|good|in stock|on hand|order|invoiced?|verkauf|vente|venta|open(?:ed)?",
}
_PATTERNS = {name: re.compile(rf"(?:\w+ )?(?:{words})(?: \w+)?") for name, words in _WORDS.items()}
NOT_COUNTED = ("partly", "void", "refunded", "refund", "held")


def meaning(text: str) -> str:
    """One of good, void, refunded, refund, partly, held and coming, or nothing for a word that is not known."""
    words = " ".join(re.findall(r"[^\W_]+", folded(text[:60])))
    if _DENIED.fullmatch(words):
        return "good"
    return next((name for name, pattern in _PATTERNS.items() if pattern.fullmatch(words)), "")
