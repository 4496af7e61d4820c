"""Two units served by pymodbus, on loopback or a serial port: server.py tcp|gateway|serial <port>.

A line `[unit, function, address, count]` on standard input prints those values, and `[unit, function, address, [values]]`
sets them.
"""

import asyncio
import json
import sys

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def unit(number):
    coils = [SimData(0, values=[False] * 15 + [True], datatype=DataType.BITS)]
    discrete = [SimData(0, values=[False, True] + [False] * 14, datatype=DataType.BITS)]
    holding = [SimData(0, count=16, values=0, datatype=DataType.REGISTERS)]
    inputs = [
        SimData(0, values=50000 + number, datatype=DataType.UINT16),
        SimData(1, values=-123, datatype=DataType.INT16),
        SimData(2, values=4000000000, datatype=DataType.UINT32),
        SimData(4, values=-70000, datatype=DataType.INT32),
        SimData(6, values=230.4, datatype=DataType.FLOAT32),
        SimData(8, values=[0x5678, 0x1234], datatype=DataType.REGISTERS),
    ]
    return SimDevice(number, (coils, discrete, holding, inputs))


async def main(way, port):
    units = [unit(1), unit(2)]
    if way == "serial":
        server = ModbusSerialServer(units, port=port, baudrate=115200, ignore_missing_devices=True)
    else:
        framer = FramerType.RTU if way == "gateway" else FramerType.SOCKET
        server = ModbusTcpServer(units, address=("127.0.0.1", int(port)), framer=framer, ignore_missing_devices=True)
    await server.serve_forever(background=True)
    print("ready", flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        *where, what = json.loads(line)
        act = server.async_setValues if isinstance(what, list) else server.async_getValues
        print(json.dumps(await act(*where, what)), flush=True)


asyncio.run(main(*sys.argv[1:]))
