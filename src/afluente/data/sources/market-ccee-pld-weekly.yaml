# Weekly spot price (PLD). CCEE; reported as CC-BY-4.0.
- repository: jonathanobr/volatilidade-pld-garch
  commit: 3ea28ae94ef043a0f797a2fb1a8284281547382c
  files:
    historico_pld_semanal.csv: ["dados brutos/historico_pld_semanal.csv", c3ecec6ac999437bd8fd0cd286589e4916c736cec76f2d00913f967b0c9b6693]
