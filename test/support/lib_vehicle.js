// Run a virtual vehicle of vda-5050-lib: node lib_vehicle.js PORT SERIAL_NUMBER X Y SPEED
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [port, serialNumber, x, y, speed] = process.argv.slice(2);
const vehicle = new AgvController(
  { manufacturer: "basp", serialNumber },
  {
    interfaceName: "uagv",
    vdaVersion: "2.0.0",
    transport: { brokerUrl: `mqtt://127.0.0.1:${port}` },
  },
  { agvAdapterType: VirtualAgvAdapter },
  {
    initialPosition: { mapId: "hall", x: Number(x), y: Number(y), theta: 0, lastNodeId: "" },
    vehicleSpeed: Number(speed),
    tickRate: 20,
  },
);
vehicle.start().then(() => console.log("the vehicle is ready"));
