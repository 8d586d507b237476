import json
import sys
from importlib import import_module

import django
from django.db import connections

django.setup()
module, function = sys.argv[1].split(".")
result = getattr(import_module(f"benchmarks.inside.{module}"), function)(*json.loads(sys.argv[2]))
connections.close_all()
sys.stdout.write(f"\n{json.dumps(result)}\n")
