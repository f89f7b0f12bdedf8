"""Formats that state their units, kinds and gaps, with made-up values."""

import pytest

import afluente

POWER = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Data
Dates (month/day/year): 01/01/2020 through 12/31/2020 in LST
Location: Latitude  -10.5   Longitude -40.5
The value for missing source data: -999
Parameter(s):
T2M_MAX         MERRA-2 Temperature at 2 Meters Maximum (C)
PRECTOTCORR     MERRA-2 Precipitation Corrected (mm/day)
PRECTOTCORR_SUM     MERRA-2 Precipitation Corrected Sum (mm)
-END HEADER-
"""
MONTHLY = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
RDB = """# Data provided for site 01000001
#    TS   parameter     statistic     Description
#    11       00060     00003     Discharge, cubic feet per second (Mean)
#    12       00095     00001     Specific conductance, water, microsiemens (Maximum)
#
agency_cd|site_no|datetime|11_00060_00003|11_00060_00003_cd|12_00095_00001|12_00095_00001_cd
5s|15s|20d|14n|10s|14n|10s
USGS|01000001|2020-03-01|Ice|P|310|A
USGS|01000001|2020-03-02|12.5|A:e||
#
# Data provided for site 01000002
agency_cd|site_no|datetime|21_00045_00006|21_00045_00006_cd
5s|15s|20d|14n|10s
USGS|01000002|2020-03-01|0.25|A
""".replace("|", "\t")
INSTANTANEOUS = """agency_cd|site_no|datetime|tz_cd|31_00065|31_00065_cd|32_00065|32_00065_cd
5s|15s|20d|6s|14n|10s|14n|10s
USGS|01000001|2020-11-01 01:30|EDT|2.5|P||
USGS|01000001|2020-11-01 01:30|EST|2.6|P|7.5|P
""".replace("|", "\t")
STATISTICS = """agency_cd|site_no|parameter_cd|ts_id|loc_web_ds|year_nu|month_nu|mean_va
5s|15s|5s|10n|15s|4s|2s|12n
USGS|01000001|00060|11||2020|3|12.5
""".replace("|", "\t")
TOA5 = """"TOA5","Weir","CR1000","1234","CR1000.Std.32","CPU:weir.CR1","99","Hourly"
"TIMESTAMP","RECORD","Gauge_Tot","T_Avg(1)","Wind_Max","Wind_TMx"
"TS","RN","mm","Deg C","meters/second",""
"","","Tot","Avg","Max","TMx"
"2020-03-01 01:00:00",7,0.254,"NAN",3.5,"2020-03-01 00:12:00"
"2020-03-01 02:00:00",8,0,18.5,"NAN","2020-03-01 01:40:00"
"""
READING = (
    "<DadosHidrometereologicos><CodEstacao>1234567</CodEstacao><DataHora>2020-03-01 {} </DataHora>"
    "<Vazao /><Nivel>{}</Nivel><Chuva>{}</Chuva></DadosHidrometereologicos>"
)
CASES = {
    "FUNCEME": (
        "Municipios;Postos;Latitude;Longitude;Anos;Meses;Total;"
        + ";".join(f"Dia{day}" for day in range(1, 32))
        + "\nVila;SEDE;-5.5;-39.5;2021;2;4.5;0.0" + ";999.0" * 26 + ";4.5" + ";888.0" * 3,
        ["SEDE (Vila)|rain|2021-02-01|0.0|mm|sum", "SEDE (Vila)|rain|2021-02-28|4.5|mm|sum"],
    ),
    "ANA telemetry": (
        "<DataTable><DocumentElement>"
        + READING.format("00:15:00", "", "0.20") + READING.format("00:00:00", "310.00", "")
        + "</DocumentElement></DataTable>",
        ["01234567|rain|2020-03-01 00:15|0.2|mm|sum", "01234567|stage|2020-03-01|310.0|cm|mean"],
    ),
    "USGS daily": (
        RDB,
        [
            "01000001|flow|2020-03-02|12.5|ft³/s|mean",
            "01000001|specific_conductance_max|2020-03-01|310.0|microsiemens|maximum",
            "01000002|rain|2020-03-01|0.25|in|sum",
        ],
    ),
    "USGS instantaneous": (
        INSTANTANEOUS,
        [
            "01000001|stage_31|2020-11-01 00:30|2.5|ft|",
            "01000001|stage_31|2020-11-01 01:30|2.6|ft|",
            "01000001|stage_32|2020-11-01 01:30|7.5|ft|",
        ],
    ),
    "USGS monthly": (STATISTICS, ["01000001|flow|2020-03-01|12.5|ft³/s|"]),
    "POWER by day of year": (
        POWER + "YEAR,DOY,T2M_MAX,PRECTOTCORR\n2020,60,31.5,-999\n2020,61,-999.0,2.5\n",
        [
            "gauge|rain|2020-03-01|2.5|mm/day|sum",
            "gauge|temperature_max|2020-02-29|31.5|°C|maximum",
        ],
    ),
    "POWER by hour": (
        POWER + "YEAR,MO,DY,HR,PRECTOTCORR\n2020,3,1,0,-999\n2020,3,1,1,2.5\n",
        ["gauge|rain_rate|2020-03-01 01:00|2.5|mm/day|mean"],
    ),
    "POWER by month": (
        POWER + MONTHLY + "PRECTOTCORR,2020,2.0" + ",-999" * 12
        + "\nPRECTOTCORR_SUM,2020,62.0" + ",-999" * 12,
        ["gauge|rain|2020-01-01|62.0|mm|sum", "gauge|rain_rate|2020-01-01|2.0|mm/day|mean"],
    ),
    "TOA5": (
        TOA5 + TOA5.replace("2020-03-01 02", "2020-03-01 03"),
        [
            "Weir_Hourly|Gauge_Tot|2020-03-01 01:00|0.254|mm|sum",
            "Weir_Hourly|Gauge_Tot|2020-03-01 02:00|0.0|mm|sum",
            "Weir_Hourly|Gauge_Tot|2020-03-01 03:00|0.0|mm|sum",
            "Weir_Hourly|T_Avg(1)|2020-03-01 02:00|18.5|Deg C|mean",
            "Weir_Hourly|T_Avg(1)|2020-03-01 03:00|18.5|Deg C|mean",
            "Weir_Hourly|Wind_Max|2020-03-01 01:00|3.5|meters/second|maximum",
        ],
    ),
    "ONS by hour": (
        "nom_reservatorio;din_instante;val_vazaoafluente\n"
        "LAGO;2020-03-01 23:00:00;1.5\nLAGO;2020-03-01 23:59:00;2.5\n"
        "LAGO;2020-03-02 01:00:00;3.5\n",
        [
            "LAGO|inflow|2020-03-01 23:00|1.5|m³/s|mean",
            "LAGO|inflow|2020-03-02|2.5|m³/s|mean",
            "LAGO|inflow|2020-03-02 01:00|3.5|m³/s|mean",
        ],
    ),
    "INMET's extremes": (
        "CODIGO (WMO):;A999\nData;Hora UTC;VENTO, RAJADA MAXIMA (m/s);RADIACAO GLOBAL (Kj/m²)\n"
        "2020/03/01;0100 UTC;7,5;12,5\n",
        [
            "A999|radiation|2020-03-01 01:00|12.5|kJ/m²|sum",
            "A999|wind_gust|2020-03-01 01:00|7.5|m/s|maximum",
        ],
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_values_units_and_kinds(read_text, case):
    content, expected = CASES[case]
    table = read_text(content)
    kinds = table.attrs["kinds"]
    assert [
        f"{site}|{name}|{f'{time:%Y-%m-%d %H:%M}'.removesuffix(' 00:00')}|{value}|{unit}|"
        + kinds.get(name, "")
        for site, name, time, value, unit in table.itertuples(index=False)
    ] == expected


@pytest.mark.parametrize("names", ["Year Mnth Day Hr\t", ""])
def test_a_camels_basin_is_one_site(tmp_path, names):
    flow, forcing = tmp_path / "flow.txt", tmp_path / "01000001_lump_maurer_forcing_leap.txt"
    flow.write_text("01000001 2003 01 01  -999.00 M\n01000001 2003 01 02    12.00 A:e\n")
    header = "Dayl(s)\tPRCP(mm/day)\tSRAD(W/m2)\tSWE(mm)\tTmax(C)\tTmin(C)\tVp(Pa)"
    row = "2003 01 02 12\t30000.00\t4.50\t200.00\t0.00\t3.50\t-2.50\t400.00"
    forcing.write_text(f"  41.00\n 400.00\n 2000000\n{names}{header}\n{row}\n")
    table = afluente.read(flow, forcing)
    (day,) = table.pivot(index=["site", "time"], columns="variable", values="value").itertuples()
    assert (day.Index[0], str(day.Index[1])) == ("01000001", "2003-01-02 00:00:00")
    assert (day.flow, day.rain, day.temperature_min) == (12, 4.5, -2.5)


def test_the_zeros_that_fill_up_the_last_year_of_natural_flows(read_text, caplog):
    flows = {7: [90] * 20, 48: [4] * 17 + [0] * 3, 213: [12000] * 20}
    lines = [
        f"{site:3} {2017 + year}"
        + "".join(f"{f'{q:02}':>6}" for q in (values + [0] * 4)[12 * year :][:12])
        for site, values in flows.items()
        for year in (0, 1)
    ]
    table = read_text(lines, "vazoes.txt")
    assert table.groupby("site")["value"].agg(list).to_dict() == {
        str(k): v for k, v in flows.items()
    }
    assert "12 zeros from 2018-09" in caplog.text
