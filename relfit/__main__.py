import sys

from relfit.cli import main

sys.exit(main())
