"""Each agency's layout, with made-up values."""

import pytest

from afluente import InputError

AUTOMATIC = (
    "REGIÃO:;S\nCODIGO (WMO):;A999\nDATA DE FUNDAÇÃO:;12/02/03\n{};"
    "PRECIPITAÇÃO TOTAL, HORÁRIO (mm);TEMPERATURA MÁXIMA NA HORA ANT. (AUT) (°C);\n"
    "{};,2;-9999;\n{};;21,5;\n"
)
BDMEP = "Nome: VILA\nCodigo Estacao: 89999\nData Inicial: 2020-01-01\n\nData Medicao;"
RIMAS = (
    "\nId Ponto:;42\nConsulta em:;16/06/2021 19:03:20\n"
    "Número;Data da medição;Hora da medição;Nível da água;Vazão;Bombeando;\n"
)
PSL = (
    " 2001 2002\n2001"
    + " -9.90" * 11
    + " 1.5\n2002 -0.5"
    + " -9.90" * 11
    + "\n -9.9\nAn index, 2020\n"
)
HOURLY = {"A999 rain 2020-03-01": 0.2, "A999 temperature_max 2020-03-01 01:00": 21.5}
CASES = {
    "INMET to 2018": (
        AUTOMATIC.format("DATA (YYYY-MM-DD);HORA (UTC)", "2020-03-01;00:00", "2020-03-01;01:00"),
        HOURLY,
    ),
    "INMET from 2019": (
        AUTOMATIC.format("Data;Hora UTC", "2020/03/01;0000 UTC", "2020/03/01;0100 UTC"),
        HOURLY,
    ),
    "BDMEP daily": (
        BDMEP + "PRECIPITACAO TOTAL, DIARIO(mm);\n2020-03-01;null;\n2020-03-02;.8;\n",
        {"89999 rain 2020-03-02": 0.8},
    ),
    "BDMEP hourly": (
        BDMEP + "Hora Medicao;PRECIPITACAO TOTAL, HORARIO(mm);\n2020-03-01;0100;1;\n",
        {"89999 rain 2020-03-01 01:00": 1},
    ),
    "BDMEP monthly": (
        BDMEP + "NUMERO DE DIAS COM PRECIP. PLUV, MENSAL(número);PRECIPITACAO TOTAL, MENSAL(mm);\n"
        "2020-02-29;3;114,8;\n",
        {"89999 rain_days 2020-02-29": 3, "89999 rain 2020-02-29": 114.8},
    ),
    "BDMEP old": (
        "BDMEP - INMET\nEstação : VILA - BA (OMM: 89999)\nObs.: separados por ; (ponto e vírgula)\n"
        "Estacao;Data;Hora;Precipitacao;TempMaxima;\n89999;02/03/2020;0000;;30.4;\n"
        "89999;02/03/2020;1200;1.5;;\n</pre>\n",
        {"89999 rain 2020-03-02": 1.5, "89999 temperature_max 2020-03-02": 30.4},
    ),
    "RIMAS": (
        RIMAS + "1;02/03/2020 ;07:00;1,5;;N;\n2;02/03/2020;23:00;2,5;;N;\n;;;;;;\n",
        {"42 depth 2020-03-02": 2},
    ),
    "ONS subsystems": (
        "id_subsistema;nom_subsistema;ear_data;ear_verif_subsistema_percentual\n"
        "SE;Sudeste/Centro-Oeste;2020-03-01;31.125\nS;SUL;2020-03-01;\n",
        {"SUDESTE ear_percent 2020-03-01": 31.125},
    ),
    "ONS reservoirs": (
        "id_subsistema;nom_bacia;nom_reservatorio;cod_usina;din_instante;val_vazaonatural;val_novo\n"
        "SE;GRANDE;LAGO;6.0;2020-03-01 00:00:00 ;100.5;1\n",
        {"LAGO natural_flow 2020-03-01": 100.5, "LAGO novo 2020-03-01": 1},
    ),
    "CCEE weekly": (
        "ANO;MES;SEMANA;DATA_INICIO;DATA_FIM;SUDESTE;SUL\n2020;3;1;01/03/2020;07/03/2020;684;4,5\n",
        {"SUDESTE pld 2020-03-01": 684, "SUL pld 2020-03-01": 4.5},
    ),
    "CCEE hours by days": (
        "Hora;Submercado;01/03/2020;02/03/2020\n0;SUL;1;\n23;SUL;2;3\n23;SUL;;5\nObservação: x\n",
        {"SUL pld 2020-03-01": 1, "SUL pld 2020-03-01 23:00": 2, "SUL pld 2020-03-02 23:00": 4},
    ),
    "CCEE open data, hourly": (
        "MES_REFERENCIA;SUBMERCADO;PERIODO_COMERCIALIZACAO;DIA;HORA;PLD_HORA\n"
        "202003;NORTE;26;2;1;61.07\n",
        {"NORTE pld 2020-03-02 01:00": 61.07},
    ),
    "CCEE open data, daily": (
        "MES_REFERENCIA;SUBMERCADO;DIA;PLD_MEDIA_DIA\n202003;NORTE;02/03/2020;61.07\n",
        {"NORTE pld 2020-03-02": 61.07},
    ),
    "PSL": (PSL, {"gauge gauge 2001-12-01": 1.5, "gauge gauge 2002-01-01": -0.5}),
    "MGB": (
        "     1     3  2020       -1.000000\n     2     3  2020        5.100000\n",
        {"gauge value 2020-03-02": 5.1},
    ),
    "IAT": (
        "1234567 2020 03 01 07 00  -  - \n1234567 2020 03 02 07 00 113 45,02 \n",
        {"01234567 stage 2020-03-02": 113, "01234567 flow 2020-03-02": 45.02},
    ),
    "IAT twice a day": (
        "1234567 2020 03 01 07 00 1 - \n1234567 2020 03 01 17 30 2 - \n",
        {"01234567 stage 2020-03-01 07:00": 1, "01234567 stage 2020-03-01 17:30": 2},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_layout(values, case):
    content, expected = CASES[case]
    assert values(content, "latin-1") == expected
    assert values("My copy\r\n\r\n" + content.replace("\n", "\r\n"), "utf-16") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PSL.replace(" 1.5", ""), "line 2: expected the year 2001 and twelve values"),
        (PSL.replace(" -9.9\n", ""), "line 4: expected the missing-value code"),
        (PSL.replace(" 2002\n", " 2001\n"), "line 3: expected the years 2001 to 2001"),
        (RIMAS + "1;02/03/2020;07:00;1,5;;N;\n2;31/04/2020;07:00;1,5;;N;\n", "line 6: '31/04"),
        (AUTOMATIC.format("Data;Hora UTC", "1/2/2020;0", "1/2/2020;100"), "--dayfirst"),
        ("30 2 2020 1.0\n", "line 1: '2020-2-30' is not a day"),
    ],
)
def test_damage(values, content, message):
    with pytest.raises(InputError, match=message):
        values(content)
