"""`python -m etcon`."""

from etcon.launcher.main import main

if __name__ == "__main__":
    main()
