// Run a virtual vehicle of vda-5050-lib: node lib_vehicle.js PORT SERIAL_NUMBER X Y SPEED [THETA]
// It prints each position that goes into its state, and the tag of each noop action that finishes,
// so that none is lost while the broker is down. With $BROKER_CERTIFICATE, a file, it uses TLS.
const { readFileSync } = require("fs");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

class Vehicle extends AgvController {
  done = new Set();

  onStateChanged({ agvPosition: at }) {
    for (const { actionId, actionType, actionStatus } of this._currentState.actionStates) {
      if (actionType === "noop" && actionStatus === "FINISHED" && !this.done.has(actionId)) {
        const actions = this.currentOrder.nodes.flatMap((node) => node.actions);
        const { actionParameters } = actions.find((action) => action.actionId === actionId);
        this.done.add(actionId);
        console.log(`did ${actionParameters.find(({ key }) => key === "tag")?.value}`);
      }
    }
    if (at) console.log(`at ${Date.now() / 1000} ${at.x} ${at.y} ${at.theta}`);
  }
}

const [port, serialNumber, ...numbers] = process.argv.slice(2);
const [x, y, speed, theta = 0] = numbers.map(Number);
const certificate = process.env.BROKER_CERTIFICATE;
const transport = certificate
  ? {
      brokerUrl: `mqtts://127.0.0.1:${port}`,
      tlsOptions: { ca: readFileSync(certificate), servername: "localhost" },
    }
  : { brokerUrl: `mqtt://127.0.0.1:${port}` };
const vehicle = new Vehicle(
  { manufacturer: "basp", serialNumber },
  {
    interfaceName: "uagv",
    vdaVersion: "2.0.0",
    transport,
  },
  { agvAdapterType: VirtualAgvAdapter },
  {
    initialPosition: { mapId: "hall", x, y, theta, lastNodeId: "" },
    vehicleSpeed: speed,
    tickRate: 20,
  },
);
vehicle.start().then(() => console.log("the vehicle is ready"));
