# Flows, rain, SMAP parameters and river links of 111 sub-basins. ONS, from its R package (MIT).
- repository: ONSBR/smapOnsR
  commit: 6a95e1727a8f24287996f71ae7ef7e4c102c0ca7
  files:
    vazoes.csv: ["inst/extdata/vazoes.csv", a21c26110a0998327d6e0875e1cc33336d7e34c69027a0dbd98914b7bd6255eb]
    PSAT.csv: ["inst/extdata/PSAT.csv", 7aa111a1d0e6223dc260e16cc7ee41fa29723707582512970851430e30a9fcbc]
    configuracao.csv: ["inst/extdata/arq_entrada_novo/configuracao.csv", b638808648ea0ffb729b26a3f9c2313afbd9d54221b53ab37749fbc3bf9b6737]
    dados.zip: ["inst/extdata/dados.zip", b694e10e9876b768db6a2acb8c240f6346612b460e71283f5baffea2eef5b3e3]
