"""`python -m afluente`, for where the environment's scripts are not on PATH."""

from afluente.cli.main import main

if __name__ == "__main__":
    main()
