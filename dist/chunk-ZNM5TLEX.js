import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{d as s}from"./chunk-D7A5QG6G.js";async function i(o){await Promise.all([process.stdout,process.stderr].map(e=>new Promise(r=>e.write("",r)))),process.exit(o)}function n(){for(let o of[process.stdout,process.stderr])o.on("error",e=>{if(s(e)!=="EPIPE")throw e})}export{i as a,n as b};
