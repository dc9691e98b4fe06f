"""Run the vehicle of the vda5050-sdk package, standing on `dock`: sdk_vehicle.py PORT"""

import asyncio
import sys

from vda5050 import VehicleClient, VehicleConfig
from vda5050.client.agv.executor import OrderExecutor


async def main():
    config = VehicleConfig(
        manufacturer="basp",
        state_interval=1.0,
        serial_number="agv1",
        broker_url=f"mqtt://127.0.0.1:{sys.argv[1]}",
    )
    async with VehicleClient(config) as vehicle:

        @vehicle.on_order
        async def drive(order):
            await OrderExecutor(vehicle.publisher, node_delay=0.1).run(order)

        vehicle.publisher.update_position(x=0.0, y=0.0, theta=0.0, map_id="map")
        vehicle.publisher.mark_node_traversed("dock", 0)
        await vehicle.publish_state()
        print("the vehicle is ready", flush=True)
        await asyncio.sleep(300)


try:
    asyncio.run(main())
except KeyboardInterrupt:
    sys.exit(0)
