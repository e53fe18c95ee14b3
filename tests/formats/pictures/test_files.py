"""Each kind of file, and its limits."""

import math
import struct
import zlib

import numpy as np
import pypdfium2
import pytest
import shapely
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image, ImageDraw

from benchmarks.pictures import traced
from sensorproof.core.errors import InputError
from sensorproof.formats.pictures import pixels

SVG = """<?xml version="1.0"?>
<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd">
<svg xmlns="http://www.w3.org/2000/svg" width="120mm" height="8cm" viewBox="-10 -10 120 80">
<rect width="100" height="60" fill="none" stroke="black" stroke-width="2"/>
<text x="10" y="40" font-size="30" font-weight="bold">HALL</text>{}</svg>"""
INSIDE = 9.8 * 5.8
"""A room of 10 by 6 m between the middles of walls 0.2 m thick, on a sheet of 12 by 8 m."""


@pytest.fixture(autouse=True)
def _small_pages(monkeypatch):
    monkeypatch.setattr(pixels, "RENDERED", 200_000)


def room(mode="RGB"):
    image = Image.new("L", (480, 320), 255)
    ImageDraw.Draw(image).rectangle((36, 36, 443, 283), outline=0, width=8)
    return image.convert(mode)


@pytest.mark.parametrize(
    ("name", "mode"),
    [("a.JPG", "CMYK"), ("a.png", "P"), ("a.tif", "1"), ("a.pgm", "L"), ("a.pdf", "RGB")],
)
def test_images_and_scanned_pages(name, mode, tmp_path):
    room(mode).save(tmp_path / name)
    assert traced(tmp_path / name, width=12)[0].area == pytest.approx(INSIDE, rel=0.02)


def test_transparency_sixteen_bits_and_a_cameras_orientation(tmp_path):
    clear = Image.new("RGBA", room().size)
    clear.putalpha(room("L").point(lambda shade: 255 - shade))
    clear.save(tmp_path / "clear.png")
    Image.fromarray(np.asarray(room("L")).astype(np.uint16) * 200 + 9000).save(
        tmp_path / "deep.png"
    )
    exif = Image.Exif()
    exif[0x0112] = 6
    room().rotate(90, expand=True).save(tmp_path / "turned.jpg", exif=exif)
    for name in ("clear.png", "deep.png", "turned.jpg"):
        assert traced(tmp_path / name, width=12)[0].area == pytest.approx(INSIDE, rel=0.02)


def test_vector_pages_are_scaled_by_their_paper_and_traced_without_text(tmp_path):
    figure = Figure(figsize=(120 / 25.4, 80 / 25.4))
    wall = Rectangle((1 / 12, 1 / 8), 10 / 12, 6 / 8, fill=False, lw=2 * 72 / 25.4)
    figure.add_artist(wall)
    figure.text(0.2, 0.4, "HALL", size=70, weight="bold")
    with rc_context({"pdf.fonttype": 42}):
        figure.savefig(tmp_path / "a.pdf")
    (tmp_path / "a.svg").write_text(SVG.format(""))
    for name in ("a.pdf", "a.svg"):
        free, _ = traced(tmp_path / name, paper_scale="1:100")
        assert free.area == pytest.approx(INSIDE, rel=0.02)


def png_header(side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(b"IDAT")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.png", png_header(9000), "81,000,000 pixels are more than the limit of 80,000,000"),
        ("a.png", png_header(100_000), "limit of 80,000,000 pixels"),
        ("a.png", png_header(100), "damaged, cut short"),
        ("a.jpg", b"", "no picture"),
        ("a.pdf", b"%PDF-1.4 and no more", "PDF cannot be read"),
        ("a.svg", b"<svg", "SVG cannot be read"),
        ("a.svg", b"<svg/>", "neither a width"),
        ("a.svg", SVG.format('<image href="other.png"/>').encode(), "does not hold"),
        ("a.svg", b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"/>', "no walls"),
    ],
)
def test_bad_files(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        traced(tmp_path / name, width=12)


def test_pages_are_chosen_and_limited(tmp_path):
    path = tmp_path / "a.pdf"
    Image.new("RGB", (99, 99)).save(path, save_all=True, append_images=[room()])
    assert traced(path, width=12, page=2)[0].area == pytest.approx(INSIDE, rel=0.02)
    for page in (None, 3):
        with pytest.raises(InputError, match="has 2 pages"):
            traced(path, width=12, page=page)
    book = pypdfium2.PdfDocument.new()
    for _ in range(201):
        book.new_page(10, 10)
    book.save(path)
    with pytest.raises(InputError, match="201 pages are more than the limit of 200"):
        traced(path, width=12, page=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, r"no scale \(480 × 320 pixels\).*building_width"),
        ({"paper_scale": 100}, "how large it is on paper"),
        ({"unit": "mm"}, "0.48 m across"),
        ({"width": 12, "crop": [[500, 0], [600, 90]]}, "within 480 × 320"),
    ],
)
def test_a_missing_or_absurd_scale(keys, message, tmp_path):
    room().save(tmp_path / "a.png")
    with pytest.raises(InputError, match=message):
        traced(tmp_path / "a.png", **keys)


def occupancy_map(folder, header="", shades=(254, 205, 0)):
    """10 by 5 m of free space, less a crate of 2 by 1 m, from (1, 1) in the image."""
    free, unknown, occupied = shades
    cells = np.full((140, 240), unknown, np.uint8)
    cells[19:121, 19:221] = occupied
    cells[20:120, 20:220] = free
    cells[40:60, 60:100] = occupied
    cells[41:59, 61:99] = unknown
    cells[90, 150] = occupied  # noise
    cells[:20, 120] = free  # a beam through a window
    Image.fromarray(cells).save(folder / "map.pgm")
    (folder / "map.yaml").write_text(f"image: /home/robot/map.pgm\nresolution: 0.05\n{header}")
    return folder / "map.yaml"


@pytest.mark.parametrize(
    ("header", "shades"),
    [
        ("", (254, 205, 0)),
        ("free_thresh: 0.25", (254, 205, 0)),
        ("negate: 1", (0, 128, 255)),
        ("mode: raw", (0, 255, 100)),
    ],
)
def test_occupancy_maps(header, shades, tmp_path):
    free, _ = traced(occupancy_map(tmp_path, header, shades))
    assert free.symmetric_difference(shapely.box(1, 1, 11, 6) - shapely.box(3, 4, 5, 5)).area < 0.1


def test_a_map_keeps_the_robots_frame_and_is_found_from_its_image(tmp_path):
    occupancy_map(tmp_path, f"origin: [100, 50, {math.pi / 2}]")
    free, _ = traced(tmp_path / "map.pgm")
    assert free.bounds == pytest.approx((94, 51, 99, 61))
    assert not shapely.contains_xy(free, 95.5, 54)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("image: map.pgm", "resolution: field required"),
        ("[", "no occupancy map"),
        ("", "no keys"),
        ("image: gone.pgm\nresolution: 1", "'gone.pgm' is missing"),
    ],
)
def test_bad_map_headers(text, message, tmp_path):
    (tmp_path / "map.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        traced(tmp_path / "map.yaml")


@pytest.mark.realdata
def test_the_depot_has_its_free_cells(real_data):
    free, notes = traced(real_data / "floor-plans/depot/depot.yaml")
    assert free.area == pytest.approx(266_968 * 0.04**2, rel=0.01)
    assert not notes.warnings
