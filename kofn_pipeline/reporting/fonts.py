"""Finding installed fonts for the characters that Matplotlib's own font lacks."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def fit_fonts(axes: Axes) -> None:
    texts = axes.figure.findobj(Text) if any(not t.isascii() for t in _labels(axes)) else []
    own = FT2Font(font_manager.findfont(font_manager.FontProperties()))
    missing = {
        c for text in texts for c in text.get_text() if c > "~" and not own.get_char_index(ord(c))
    }
    if missing and (families := _families_with(frozenset(missing))):
        for text in texts:
            text.set_fontfamily([*rcParams["font.family"], *families])


def _labels(axes: Axes) -> list[str]:
    """Without a walk over the whole figure, which makes all its ticks."""
    legends = [*filter(None, [axes.get_legend()]), *axes.figure.legends]
    texts = [text for legend in legends for text in [legend.get_title(), *legend.get_texts()]]
    labels = [axes.get_title("left"), *(text.get_text() for text in [*texts, *axes.texts])]
    for each in axes.figure.axes:
        labels += [each.get_xlabel(), each.get_ylabel()]
    return labels + [tick.get_text() for tick in [*axes.get_xticklabels(), *axes.get_yticklabels()]]


@cache
def _families_with(characters: frozenset[str]) -> list[str]:
    """The system is asked, since Matplotlib's list may be older than a font."""
    families = []
    missing = set(characters)
    paths = font_manager.findSystemFonts()
    for path in sorted(paths, key=lambda path: ("Regular" not in path, "Sans" not in path, path)):
        with suppress(OSError, RuntimeError, ValueError):  # a broken font, or one of bitmaps
            font = FT2Font(path)
            covered = {c for c in missing if font.get_char_index(ord(c))}
            if covered and font.scalable:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= covered
        if not missing:
            break
    return families
