"""Turns a report's web page into a PDF, loading nothing but the report's own assets.

WeasyPrint is the default. plutoprint needs no system library and is much faster, but its PDFs have
no tags or bookmarks.
"""

import atexit
import contextlib
import gc
import html as markup
import io
import logging
import re
import sys
import unicodedata
from functools import cache
from typing import Any

from reports.pages import FONTS, HERE

_INSTALL = {
    "linux": "sudo apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 "
    "(on Fedora: sudo dnf install pango)",
    "darwin": "brew install pango, then export DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib",
    "win32": "install MSYS2, run pacman -S mingw-w64-ucrt-x86_64-pango in its UCRT64 shell, and "
    r"set WEASYPRINT_DLL_DIRECTORIES=C:\msys64\ucrt64\bin",
}


class PangoMissing(Exception):
    def __str__(self) -> str:
        return (
            "PDFs need the Pango library, which was not found, so only the HTML reports were "
            f"written. To get it: {_INSTALL.get(sys.platform, _INSTALL['linux'])}. Then run again. "
            'Or set renderer = "auto" under [report], with plutoprint installed.'
        )


class _Complaints(logging.Handler):
    """WeasyPrint only logs a missing image or a faulty style, and would leave it out unnoticed."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if glyph := re.fullmatch(r"\.notdef glyph .*\(U\+([0-9A-F]+)\)", text, re.DOTALL):
            script = unicodedata.name(chr(int(glyph[1], 16)), "unknown").split()[0].title()
            text = (
                f"no font on this computer has the {script} characters of a name, so the PDFs show "
                f"boxes in their place. Install one, such as Noto Sans {script}, then delete "
                "those PDFs and run again. The web pages use the reader's fonts."
            )
        self.messages.append(text[:300])


@cache
def toolkit() -> tuple[Any, dict[str, Any], Any]:
    """WeasyPrint's page class, the options that give it our fonts, and the fetcher to use."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            from weasyprint import CSS, HTML
            from weasyprint.text.fonts import FontConfiguration
            from weasyprint.urls import URLFetcher
    except (OSError, ImportError):
        raise PangoMissing from None

    files = {weight: (HERE / "fonts" / f"{name}.ttf").as_uri() for weight, name in FONTS.items()}
    faces = "".join(
        f'@font-face {{ font-family: Inter; font-weight: {weight}; src: url("{address}") }}'
        for weight, address in files.items()
    )
    fonts = FontConfiguration()
    # Left to the interpreter's last moments, its clean-up fails noisily.
    atexit.register(gc.collect)
    atexit.register(toolkit.cache_clear)
    sheet = CSS(string=faces, font_config=fonts, url_fetcher=URLFetcher(allowed_protocols=["file"]))
    options = {"stylesheets": [sheet], "font_config": fonts, "pdf_tags": True}
    return HTML, options, URLFetcher(allowed_protocols=["data"])


@cache
def chosen(renderer: str) -> str:
    """The renderer that a setting comes to on this computer, loaded and ready."""
    try:
        if renderer != "plutoprint":
            toolkit()
            return "weasyprint"
    except PangoMissing:
        if renderer == "weasyprint":
            raise
    try:
        import plutoprint  # noqa: F401
    except (OSError, ImportError):
        raise PangoMissing from None
    return "plutoprint"


def to_pdf(page: str, renderer: str = "auto") -> tuple[bytes, list[str]]:
    """The PDF, and what the renderer had to leave out."""
    return _by_weasyprint(page) if chosen(renderer) == "weasyprint" else _by_plutoprint(page)


def _by_plutoprint(page: str) -> tuple[bytes, list[str]]:
    import plutoprint

    fonts, refused = {f"font:{weight}": name for weight, name in FONTS.items()}, []

    class OnlyOurFonts(plutoprint.ResourceFetcher):
        """It is asked for everything but data: addresses, even for an image inside an image."""

        def fetch_url(self, url: str) -> plutoprint.ResourceData:
            if url in fonts:
                return plutoprint.ResourceData(
                    (HERE / "fonts" / f"{fonts[url]}.ttf").read_bytes(), "font/ttf"
                )
            refused.append(f"{url[:200]} was not loaded: a report loads no file or address.")
            return plutoprint.ResourceData(b"")

    style = "".join(
        f"@font-face {{ font-family: Inter; font-weight: {w}; src: url(font:{w}) }}" for w in FONTS
    )
    # A font's alternative digits and brackets would be copied out of its PDFs as unknown characters.
    style += "*, li::marker { font-variant-numeric: normal !important; font-feature-settings: 'calt' 0 !important }"
    # It cannot carry a text from the page into the footer, so the text is written into the style.
    if running := re.search(r'data-running="([^"]*)"', page):
        escaped = "".join(f"\\{ord(letter):06x}" for letter in markup.unescape(running[1]))
        style += f'@page {{ @bottom-left {{ content: "{escaped}" }} }}'
    book, content = plutoprint.Book(), io.BytesIO()
    book.custom_resource_fetcher = OnlyOurFonts()
    book.load_html(page, user_style=style)
    book.write_to_pdf_stream(content)
    return content.getvalue(), list(dict.fromkeys(refused))


def _by_weasyprint(page: str) -> tuple[bytes, list[str]]:
    html, options, fetcher = toolkit()
    complaints, log = _Complaints(), logging.getLogger("weasyprint")
    log.addHandler(complaints)
    try:
        content = html(string=page, url_fetcher=fetcher).write_pdf(**options)
    finally:
        log.removeHandler(complaints)
    return content, list(dict.fromkeys(complaints.messages))
