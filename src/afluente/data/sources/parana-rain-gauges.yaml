# Daily rain at Colônia Vitória and eight gauges around it. ANA (HidroWeb), rewritten as MGB input
# by the repository's author. No licence is stated.
- repository: brunotjuliani/Sispshi
  commit: 05f7e3bedf9a50bc2fdcc2674db7549d7afac70a
  files:
    02551008.txt: ["artigo_sispshi/MGB/Precip_MGB/02551008.txt", 5c2a8104dd7d460669816ebc3a7d31fad217362c10e624839b6acca1d7b8d0d7]
    02549017.txt: ["artigo_sispshi/MGB/Precip_MGB/02549017.txt", e25cdfb27cbfa467b63b32c9aaa40219443be8ae8ec3ecdefbe3c1e602d04550]
    02549061.txt: ["artigo_sispshi/MGB/Precip_MGB/02549061.txt", 35fa9f5467d5d8308e9824f49caa4eb0f003fa65c71d4611a4d3c16080b5b9b1]
    02549093.txt: ["artigo_sispshi/MGB/Precip_MGB/02549093.txt", 8f0077219d100782ec8efd95d8a998209f93710411cdaa69d145b3a45932b513]
    02550000.txt: ["artigo_sispshi/MGB/Precip_MGB/02550000.txt", 111929e3ea54b5f44395c2126cc82f233f02f09cfdba3777c8a6d91c9852c38c]
    02649004.txt: ["artigo_sispshi/MGB/Precip_MGB/02649004.txt", 02248c8d69606cd32f3c7becd978cf2577eb9b62fa4624c297fc3b54e228be0c]
    02649013.txt: ["artigo_sispshi/MGB/Precip_MGB/02649013.txt", cdbf83e23bdb75a364d8fe73d70033b50802da7ba28d061ecd7a27c3aed55418]
    02649058.txt: ["artigo_sispshi/MGB/Precip_MGB/02649058.txt", b0306d82bbdc60f591f4ec7b2ae2e544472db9d61e44c65397ffc458be199074]
    02651001.txt: ["artigo_sispshi/MGB/Precip_MGB/02651001.txt", b0e243964fbf0bf731968f4c68671f191a0310c67e9e0d0424cd433f1606a37a]
