"""Opens an image, a PDF page or an SVG as pixels, within the limits."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from sensorproof.core import limits
from sensorproof.core.errors import InputError

Pixels = NDArray[np.uint8]
"""Rows from the top, columns from the left, and red, green and blue."""

PIXELS = 80_000_000
"""In an image, or in the images on a PDF's page or in an SVG. A0 at 200 dpi has 62 million."""
PAGES = 200
SHAPES = 500_000
"""On a PDF's page, or in an SVG."""
RENDERED = 8_000_000
"""The pixels to which a PDF's page or an SVG is drawn."""

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM")
_INCH = 0.0254
_SVG_PIXELS = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4}
_FEWER_PIXELS = "Crop it to the floor, or save it at a lower resolution"
_FEWER_SHAPES = "Export the plan alone, or as a PNG"


@dataclass(frozen=True, eq=False)
class Picture:
    shown: Pixels
    traced: Pixels
    """The same without text, where the file keeps text apart."""
    size: tuple[float, float]
    """Width and height in the file's own units: an image's or SVG's pixels, a PDF's points."""
    paper: float | None
    """The metres of paper in one of those units, if the file says."""
    units: str = "pixels"


def open_picture(path: Path, page: int | None) -> Picture:
    opener = {".pdf": _open_pdf, ".svg": _open_svg}.get(path.suffix.lower(), _open_raster)
    return opener(path, page)


@contextmanager
def opened_image(source: Path | io.BytesIO, path: Path) -> Iterator[Image.Image]:
    """An image whose size is within the limit. Its pixels are decoded when first used."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's own, lower, limit and remarks on metadata
            with Image.open(source, formats=_FORMATS) as image:
                _refuse_large(image.width * image.height, path)
                yield image
    except Image.DecompressionBombError:
        raise InputError(
            f"the picture has more than the limit of {PIXELS:,} pixels",
            file=path,
            remedy=_FEWER_PIXELS,
        ) from None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged, cut short, or no picture"
        raise InputError(
            f"the picture cannot be read ({cause})", file=path, remedy="Save it again as a PNG"
        ) from None


def _refuse_large(pixels: int, path: Path) -> None:
    limits.refuse_above(pixels, PIXELS, "pixels", _FEWER_PIXELS, path)


def on_white(image: Image.Image) -> Pixels:
    if image.mode.startswith("I"):  # 16 bits, which Pillow would clip
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    if not image.has_transparency_data:
        return np.asarray(image.convert("RGB"))
    image = image.convert("RGBA")
    paper = Image.new("RGB", image.size, "white")
    paper.paste(image, mask=image)
    return np.asarray(paper)


def _page_index(page: int | None, pages: int, path: Path) -> int:
    limits.refuse_above(pages, PAGES, "pages", "Save the plan's page as a file of its own", path)
    if (page is None and pages > 1) or (page or 1) > pages:
        raise InputError(
            f"the file has {pages} page{'s' * (pages != 1)}",
            file=path,
            remedy="Say which holds the plan, as page = 1 under scenario.floor (--page for init)",
        )
    return (page or 1) - 1


def _open_raster(path: Path, page: int | None) -> Picture:
    with opened_image(path, path) as image:
        pages = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
        image.seek(_page_index(page, pages, path))
        _refuse_large(image.width * image.height, path)
        dots = float(image.info.get("dpi", (0,))[0])
        ImageOps.exif_transpose(image, in_place=True)
        pixels = on_white(image)
    # Programs write 72 or 96 dots an inch where they know nothing of paper.
    paper = _INCH / dots if dots > 99 else None
    return Picture(pixels, pixels, (pixels.shape[1], pixels.shape[0]), paper)


def _zoom(width: float, height: float) -> float:
    return min(math.sqrt(RENDERED / (width * height)), 10_000 / max(width, height))


def _open_pdf(path: Path, number: int | None) -> Picture:
    import pypdfium2 as pdfium

    try:
        with closing(pdfium.PdfDocument(path)) as document:
            page = document[_page_index(number, len(document), path)]
            count = pdfium.raw.FPDFPage_CountObjects(page)
            limits.refuse_above(count, SHAPES, "shapes", _FEWER_SHAPES, path)
            text, image = pdfium.raw.FPDF_PAGEOBJ_TEXT, pdfium.raw.FPDF_PAGEOBJ_IMAGE
            found = list(page.get_objects([text, image]))
            _refuse_large(sum(math.prod(o.get_px_size()) for o in found if o.type == image), path)
            size = page.get_size()
            traced = shown = on_white(page.render(_zoom(*size)).to_pil())
            if texts := [item for item in found if item.type == text]:
                for item in texts:
                    pdfium.raw.FPDFPageObj_SetIsActive(item, False)
                traced = on_white(page.render(_zoom(*size), draw_annots=False).to_pil())
    except pdfium.PdfiumError as error:
        raise InputError(
            f"the PDF cannot be read ({str(error).rstrip('.')})",
            file=path,
            remedy="Save it again, without a password",
        ) from None
    return Picture(shown, traced, size, _INCH / 72, "points")


def _open_svg(path: Path, page: int | None) -> Picture:
    _page_index(page, 1, path)
    content = path.read_bytes()
    tags = content.count(b"<") - content.count(b"</")
    limits.refuse_above(tags, SHAPES, "shapes", _FEWER_SHAPES, path)
    try:
        root = ElementTree.fromstring(content)
        _check_embedded(root, path)
        size, on_paper = _svg_size(root)
        root.attrib.setdefault("viewBox", f"0 0 {size[0]} {size[1]}")
        for name, length in zip(("width", "height"), size, strict=True):
            root.set(name, str(max(1, round(length * _zoom(*size)))))
        root.attrib["style"] = re.sub(
            r"(?<![\w-])(width|height)\s*:[^;]*", "", root.get("style", "")
        )
        traced = shown = _draw_svg(root)
        if texts := root.findall(".//{*}text"):
            for text in texts:
                text.clear()
            traced = _draw_svg(root)
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError, RecursionError) as error:
        raise InputError(
            f"the SVG cannot be read ({error})", file=path, remedy="Export it again, or as a PNG"
        ) from None
    return Picture(shown, traced, size, _INCH / 96 if on_paper else None)


def _check_embedded(root: ElementTree.Element, path: Path) -> None:
    """No other file is opened on an SVG's behalf, and its own images are within the limit."""
    import base64

    pixels = 0
    for image in (*root.iterfind(".//{*}image"), *root.iterfind(".//{*}feImage")):
        for link in (value for name, value in image.items() if name.endswith("href")):
            if not re.match(r"data:image/(png|jpe?g|gif|webp);base64,", link):
                raise InputError(
                    f"the SVG refers to a picture that it does not hold as pixels ({link[:40]})",
                    file=path,
                    remedy="Embed it as a PNG, or name that picture as the floor",
                )
            with opened_image(io.BytesIO(base64.b64decode(link.partition(",")[2])), path) as held:
                pixels += held.width * held.height
    _refuse_large(pixels, path)


def _svg_size(root: ElementTree.Element) -> tuple[tuple[float, float], bool]:
    """In CSS pixels, and whether it is stated as a size on paper."""
    stated = [
        re.fullmatch(r"\s*([\d.]+(?:e[+-]?\d+)?)\s*(px|pt|pc|in|cm|mm|)\s*", root.get(name, ""))
        for name in ("width", "height")
    ]
    lengths = [float(found[1]) * _SVG_PIXELS[found[2]] for found in stated if found]
    on_paper = all(found and found[2] not in ("", "px") for found in stated)
    if len(lengths) < 2:
        lengths = [float(word) for word in root.get("viewBox", "").replace(",", " ").split()[2:]]
    if len(lengths) != 2 or not all(1e-6 < length < 1e12 for length in lengths):
        raise ValueError("it has neither a width and a height nor a viewBox")
    return (lengths[0], lengths[1]), on_paper


def _draw_svg(root: ElementTree.Element) -> Pixels:
    from resvg_py import svg_to_bytes

    drawn = svg_to_bytes(
        ElementTree.tostring(root, encoding="unicode"),
        dpi=96,
        skip_system_fonts=not any(len(t) or t.text for t in root.iterfind(".//{*}text")),
    )
    return on_white(Image.open(io.BytesIO(drawn)))
