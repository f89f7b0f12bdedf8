import zipfile

import pytest

from afluente import InputError
from afluente.data.io.subbasins import SubBasins

PET = "".join(f"{month:02} {month},5\r\n" for month in range(1, 13))
TEXTS = {
    "PARAMETROS": "120,5 ’Área em km²\r\n",
    "EVAPOTRANSPIRACAO": PET,
    "POSTOS_PLU": "2\r\n0NORTH 0,25\r\n0SOUTH 0.75\r\n",
}
TABLES = {
    "vazoes.csv": "time,Alto\n2020-03-01,1\n2020-03-02,2\n",
    "PSAT.csv": "time,NORTH,SOUTH\n2020-03-01,4,8\n2020-03-02,8,0\n",
    "configuracao.csv": "posto;sub_bacia_agrupada;latitude;longitude\n1;Alto;-20;-45\n",
}


def network(folder, **changes):
    for name, text in TABLES.items():
        (folder / name).write_text(text, "utf-8")
    with zipfile.ZipFile(folder / "dados.zip", "w") as archive:
        for kind, text in (TEXTS | changes).items():
            archive.writestr(f"dados/ALTO_{kind}.txt", text.encode("cp1252"))
    return SubBasins(folder.iterdir())


def test_files_typed_with_decimal_commas_are_read(tmp_path):
    basins = network(tmp_path)
    assert basins.area("Alto") == 120.5
    assert basins.weather("Alto").to_dict("list") == {"rain": [7, 2], "pet": [3.5, 3.5]}


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("EVAPOTRANSPIRACAO", "", "is empty"),
        ("EVAPOTRANSPIRACAO", PET.replace("12 ", "11 "), "each month"),
        ("EVAPOTRANSPIRACAO", PET.replace("3,5", "nan"), "'nan' is not one number"),
        ("POSTOS_PLU", "2\n0NORTH 0.25\n", "announces 2 rain gauges, and lists 1"),
        ("POSTOS_PLU", "1\n0EAST 1\n", "no rain gauge EAST"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, kind, text, cause):
    with pytest.raises(InputError, match=f"Alto_{kind}.txt: .*{cause}"):
        network(tmp_path, **{kind: text}).weather("Alto")
