import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
function n(e){return e.split("/").filter(r=>r&&r!==".")}function t(e,r){return e?`${e}/${r}`:r}function i(e){return e.slice(0,Math.max(0,e.lastIndexOf("/")))}export{n as a,t as b,i as c};
