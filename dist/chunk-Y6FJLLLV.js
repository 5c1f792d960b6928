import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as c,c as o}from"./chunk-OZEJ642M.js";var i=o((n,r)=>{var e=c("node:fs");r.exports=typeof e=="object"?Object.create(e):e});var j=o((p,b)=>{var t=c("node:path");b.exports=typeof t=="object"?Object.create(t):t});export{i as a,j as b};
