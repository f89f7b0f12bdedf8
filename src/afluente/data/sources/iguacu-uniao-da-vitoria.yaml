# Daily flow of the Iguaçu at União da Vitória (65310000), from a study of Simepar's SISPSHI
# forecasting system. Not an agency export. No licence is stated.
- repository: brunotjuliani/Sispshi
  commit: 05f7e3bedf9a50bc2fdcc2674db7549d7afac70a
  files:
    UVA_vazoes.xlsx: [artigo_sispshi/Seca/UVA_vazoes.xlsx, b428c8a5f0063bf664a47f2dad9be3defb8e8c62d25861eabb1b4804465ef1c2]
