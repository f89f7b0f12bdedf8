# GPCP v2.3 monthly rain over Brazil, 2.5°. NOAA. Its values are mm/day, though labelled mm.
- repository: jgmsantos/Livro-Python
  commit: 57580943f7376bc1d3ce19b13f959b097f07e182
  files:
    GPCP.nc: [dados/netcdf/GPCP.nc, 332a4c3102f8d4c97a6b1810dfc456e6de58c715a524c39b33c75069dbefc3aa]
