"""`python -m etcon`."""

from etcon.cli.main import main

if __name__ == "__main__":
    main()
