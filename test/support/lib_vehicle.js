// Run a virtual vehicle of vda-5050-lib: node lib_vehicle.js PORT SERIAL_NUMBER X Y SPEED THETA
// It prints each position that goes into its state, so that none is lost while the broker is down.
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

class Vehicle extends AgvController {
  onStateChanged({ agvPosition: at }) {
    if (at) console.log(`at ${Date.now() / 1000} ${at.x} ${at.y} ${at.theta}`);
  }
}

const [port, serialNumber, ...numbers] = process.argv.slice(2);
const [x, y, speed, theta] = numbers.map(Number);
const vehicle = new Vehicle(
  { manufacturer: "basp", serialNumber },
  {
    interfaceName: "uagv",
    vdaVersion: "2.0.0",
    transport: { brokerUrl: `mqtt://127.0.0.1:${port}` },
  },
  { agvAdapterType: VirtualAgvAdapter },
  {
    initialPosition: { mapId: "hall", x, y, theta, lastNodeId: "" },
    vehicleSpeed: speed,
    tickRate: 20,
  },
);
vehicle.start().then(() => console.log("the vehicle is ready"));
