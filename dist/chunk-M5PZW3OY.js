import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as r,c as i}from"./chunk-OZEJ642M.js";var o=i((p,e)=>{e.exports=r("node:module")});export{o as a};
