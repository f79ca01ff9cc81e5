"""Amounts and shares as the two languages of the reports write them."""


def amount(value: float, language: str) -> str:
    """Three figures at least, and thousands apart.

    >>> amount(12345.6, "en"), amount(7.456, "fr")
    ('12,346', '7,46')
    """
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return text if language == "en" else text.replace(",", "\u202f").replace(".", ",")


def percent(share: float, language: str) -> str:
    """A share, to a tenth of a point."""
    return f"{share:.1%}" if language == "en" else f"{100 * share:.1f}\u202f%".replace(".", ",")
