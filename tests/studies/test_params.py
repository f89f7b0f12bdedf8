import pytest

from afluente import InputError
from afluente.studies import params

VALID = """
profile: mine
chapters: [ensembles]
formats: [png]
mine:
  ensembles:
    data: {label: Mine, files: ["*.csv"]}
    published: {generations: 3, lstm_rate: 1e-3}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    (tmp_path / "data/mine").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "data")

    def loaded(text=VALID, **options):
        (tmp_path / "params.yaml").write_text(text)
        return params.load("ensembles", **options)

    return loaded


def test_changes_override_one_value(load):
    effort = load(changes={"published.generations": 9}).settings.published
    assert (effort.generations, effort.lstm_rate) == (9, 0.001)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("generations", "generatons", r"mine.ensembles.published.generatons .*mean generations"),
        ("generations: 3", "generations: 0", r"published.generations is 0: .*greater than 0"),
        ("generations: 3", "generations: yes", "generations is True"),
        ("label: Mine, ", "", "data.label is missing"),
        ("[png]", "[docx]", "formats.0 is 'docx'"),
        ("formats", "worker: 2\nformats", "worker is not a setting"),
        ("formats", "version: 2\nformats", "newer afluente"),
        ("profile: mine", "profile: other", "no profile 'other'"),
        ("  ensembles:", "  ensemble:", "'ensemble' is not a chapter"),
        ("[png]", "[png", "not valid YAML"),
    ],
)
def test_a_wrong_key_or_value_is_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(VALID.replace(old, new))


def test_files_come_from_the_profile_alone(load, tmp_path):
    with pytest.raises(InputError, match=r"No file matches data/mine/\*.csv"):
        load().files("*.csv")
    with pytest.raises(InputError, match="inside data/mine"):
        load().files("../sample/a.csv")
    (tmp_path / "data/mine/poço [1].csv").touch()
    assert load().files("*.csv") == load().files("poço [1].csv")


@pytest.mark.parametrize("profile", ["sample", "thesis"])
def test_the_shipped_profiles_hold_every_chapter(root, monkeypatch, profile):
    monkeypatch.chdir(root)
    labels = [params.load(name, profile).settings.data.label for name in params.known_chapters()]
    assert all(labels)
