# Weekly forward prices for the Southeast. Origin and licence are not stated, and it may be a
# vendor's: do not redistribute the prices.
- repository: LucasMata33/Desafio_Enacom
  commit: ed411dafbf4ef95145963224cd7c0d5f5146d328
  files:
    prices.csv: ["data/prices/prices.csv", 5c2c09bcba0da145a3c532bc09cd14fca115bcbca69e61090cd7147fad2aa889]
