#!/usr/bin/env python3
"""Sends texts over the ZeroMQ flowgraphs, and prints each as it arrives. It needs only pyzmq."""

import argparse
import json
import os
import sys

import zmq


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("texts", nargs="+", help="one packet each, of 1 to 4,096 bytes")
    parser.add_argument("--transmitter", default="tcp://127.0.0.1:5550", help="%(default)s")
    parser.add_argument("--receiver", default="tcp://127.0.0.1:5553", help="%(default)s")
    parser.add_argument("--timeout-s", type=float, default=5, help="the wait for each packet")
    args = parser.parse_args()
    payloads = [os.fsencode(text) for text in args.texts]
    for payload in payloads:
        if not 1 <= len(payload) <= 4096:
            parser.error(f"a text has {len(payload)} bytes: give 1 to 4096")

    context = zmq.Context()
    context.linger = 0
    context.sndtimeo = context.rcvtimeo = round(1000 * args.timeout_s)
    arrived = 0
    with context, context.socket(zmq.PUSH) as outgoing, context.socket(zmq.PULL) as incoming:
        try:
            outgoing.connect(args.transmitter)
            incoming.connect(args.receiver)
        except zmq.ZMQError as error:
            parser.error(f"{error}: give an address as tcp://HOST:PORT")
        try:
            for payload in payloads:
                outgoing.send(payload)
            while arrived < len(payloads):
                payload, measurements = incoming.recv_multipart()
                text = payload.decode(errors="replace")
                print(json.dumps({"text": text, **json.loads(measurements)}), flush=True)
                arrived += 1
        except zmq.Again:
            advice = "check that all three flowgraphs run, and the SNR"
            print(f"{arrived} of {len(payloads)} packets arrived: {advice}", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
