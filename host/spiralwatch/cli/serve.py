import argparse
import logging

from spiralwatch.cli.options import add_config
from spiralwatch.service.lifecycle import serve, stop_on_signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("spiralwatch").setLevel(logging.INFO)
    serve(args.config, stop_on_signals())
