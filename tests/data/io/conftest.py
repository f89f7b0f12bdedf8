import pytest

import afluente


@pytest.fixture
def values(tmp_path):
    """Save a text as `gauge.csv` and read it as {"site variable time": value}."""

    def read(content, encoding="utf-8", **options):
        path = tmp_path / "gauge.csv"
        path.write_bytes(content.encode(encoding))
        return {
            f"{row.site} {row.variable} {row.time:%Y-%m-%d %H:%M}".removesuffix(" 00:00"): row.value
            for row in afluente.read(path, **options).itertuples()
        }

    return read


@pytest.fixture
def read_text(tmp_path):
    """Save a text, or a list of lines, and read it."""

    def read(content, name="gauge.csv", **options):
        text = content if isinstance(content, str) else "\n".join(content) + "\n"
        (tmp_path / name).write_text(text, "utf-8")
        return afluente.read(tmp_path / name, **options)

    return read
