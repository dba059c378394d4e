"""python -m tsdisagg2py"""

from tsdisagg2py.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
