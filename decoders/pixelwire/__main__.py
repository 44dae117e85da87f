import sys

from pixelwire.cli import main

sys.exit(main())
