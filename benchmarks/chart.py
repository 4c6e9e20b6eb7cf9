"""Draw the first table of docs/performance.md.

Usage: python -m benchmarks.chart > docs/speed.svg
"""

from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/performance.md"
COLOURS = {"cmc": "#d1495b", "Intel MKL": "#00798c", "NumPy": "#8d96a3"}
LEFT, WIDTH, BAR = 150, 520, 9


def times() -> dict[str, list[float]]:
    """Return each job's nanoseconds on AVX2, in the order of COLOURS."""
    lines = PAGE.read_text().partition("| Job | cmc | NumPy |")[2].partition("\n\n")[0].splitlines()
    rows = ([cell.strip() for cell in line.split("|")] for line in lines[2:])
    return {
        cells[1]: [float(cells[2]) * float(ratio[:-1]) for ratio in ("1x", cells[4], cells[3])]
        for cells in rows
    }


def svg() -> str:
    jobs = times()
    fastest, height = min(map(min, jobs.values())), 55 + len(jobs) * 4 * BAR
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{height}" '
        'font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{LEFT}" y="20">Millions of values a second, one thread, AVX2</text>',
    ]
    for i, (name, colour) in enumerate(COLOURS.items()):
        parts.append(
            f'<text x="{455 + 70 * i + 20 * (i > 1)}" y="20" fill="{colour}">■ {name}</text>'
        )
    for row, (job, nanoseconds) in enumerate(jobs.items()):
        top = 40 + row * 4 * BAR
        parts.append(f'<text x="{LEFT - 8}" y="{top + 2 * BAR}" text-anchor="end">{job}</text>')
        for i, (time, colour) in enumerate(zip(nanoseconds, COLOURS.values(), strict=True)):
            y, width = top + i * BAR, round(WIDTH * fastest / time, 1)
            parts += [
                f'<rect x="{LEFT}" y="{y}" width="{width}" height="{BAR - 1}" fill="{colour}"/>',
                f'<text x="{LEFT + width + 4:.1f}" y="{y + 7}" font-size="9">'
                f"{1000 / time:.0f}</text>",
            ]
    return "\n".join([*parts, "</svg>\n"])


if __name__ == "__main__":
    print(svg(), end="")
