"""Figures and sentences as the two languages of the reports write them: English, then French."""

Figure = tuple[str, str]


def amount(value: float) -> Figure:
    """Three digits at least, and thousands apart.

    >>> amount(12345.6)[0], amount(7.456)[1]
    ('12,346', '7,46')
    """
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return text, text.replace(",", "\u202f").replace(".", ",")


def percent(share: float) -> Figure:
    text = f"{100 * share:.{2 if 0 < share < 0.01 else 1}f}"
    return f"{text}%", f"{text.replace('.', ',')}\u202f%"


def worded(sentence: Figure, **figures: Figure) -> Figure:
    """Both forms of a sentence, each filled with its own form of the figures."""
    english, french = (
        text.format(**{name: figure[language] for name, figure in figures.items()})
        for language, text in enumerate(sentence)
    )
    return english, french
