import os

# Before any test can load onnxruntime, which otherwise reports to its maker.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
