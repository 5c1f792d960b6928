import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as y}from"./chunk-U6WT5WUQ.js";import{e as o}from"./chunk-OZEJ642M.js";var t=o(y(),1);async function*i(p,e){(0,t.pipeline)(p,e).catch(()=>{}),yield*e}export{i as a};
